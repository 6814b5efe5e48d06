\ Each section once
Maximize
 gain: 3 x + 2.5 y - z + 1e-1 w + 4
Subject To
 room: x + y + z <= 10.5
 span: -2 <= x - y <= 3
 when: b = 1 -> x + w >= 2
Bounds
 0 <= x <= 8
 z free
 z >= -4
 2 <= w <= 6
General
 y
Binary
 b
Semi-Continuous
 w
SOS
 pick: S2 :: x:1 y:2 w:3
End
