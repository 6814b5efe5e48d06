=obj= 50
=obj= 4
=longeron= 1
=place= "m" "sensor" "0"
=place= "m" "law" "0"
=place= "m" "actuator" "0"
=place= "m" "log" "1"
=offset= "t" "sensor" 2
=offset= "t" "law" 4
=offset= "t" "actuator" 7
=offset= "t" "log" 4
