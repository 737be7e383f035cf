"""`fuzzy` and `crisp`: shippers choose between the best hub route and the direct link."""
