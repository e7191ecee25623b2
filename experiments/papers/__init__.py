"""What the scripts of one paper share: its problems, its methods and the numbers that it prints."""
