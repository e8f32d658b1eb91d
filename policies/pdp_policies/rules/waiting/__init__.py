"""How long does this vehicle stay before its next stop?"""
