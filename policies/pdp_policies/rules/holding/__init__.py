"""What is it worth to send this order now?"""
