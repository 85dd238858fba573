"""Every line's programme, and the covers over them all, chosen together against one capital."""
