"""What more does it cost to give this order to this vehicle?"""
