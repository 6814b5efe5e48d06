=obj= 420
picks[0].size 2
picks[0].price 1
picks[1].size 2
picks[1].price 3
picks[2].size 1
picks[2].price 4
picks[3].size 7
picks[3].price 8
limit 388
=longeron= 1
=text= "picks[0].name" "washer"
=text= "picks[1].name" "nut"
=text= "picks[2].name" "bolt"
=text= "picks[3].name" "shaft"
