"""What keeps the manual true, and makes a site of it. It is no part of the installed package."""
