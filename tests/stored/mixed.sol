=obj= 19
chairs 5
offcuts 4
