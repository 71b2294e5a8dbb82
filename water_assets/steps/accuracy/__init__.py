"""From ground truth to the rows of the accuracy tables: where it lies, its pairs with pixels, and their scores."""
