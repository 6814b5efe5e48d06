=obj= 1
=obj= 10
peak 10
=longeron= 1
=place= "m" "a" "left"
=place= "m" "b" "right"
=place= "m" "c" "left"
=place= "m" "d" "left"
=offset= "m" "a" 0
=offset= "m" "b" 0
=offset= "m" "c" 6
=offset= "m" "d" 2
