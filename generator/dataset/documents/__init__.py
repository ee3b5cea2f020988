"""A dataset's card, Croissant record and citation. They are made from its manifest alone."""
