"""Where does this idle vehicle go?"""
