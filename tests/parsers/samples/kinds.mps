* Each section once
NAME          KINDS
OBJSENSE
    MAX
ROWS
 N  gain
 L  room
 E  span
 G  when
COLUMNS
    x         gain               3.0   room               1.0
    x         span               1.0   when               1.0
    MARKER    'MARKER'                 'INTORG'
    y         gain               2.5   room               1.0
    y         span              -1.0
    b         gain               1.0
    MARKER    'MARKER'                 'INTEND'
    w         gain            1.0E-1   when               1.0
RHS
    rhs       room              10.5   when               2.0
RANGES
    rng       span               3.0
BOUNDS
 UP bnd       x                  8.0
 UI bnd       y                  9
 BV bnd       b
 SC bnd       w                  6.0
SOS
 S2 SOS       pick               1
    x         1
    y         2
    w         3
INDICATORS
 IF when      b                  1
ENDATA
