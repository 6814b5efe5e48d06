NAME mixed
OBJSENSE MAX
ROWS
 N gain
 L wood
 L hours
 G demand
COLUMNS
 m 'MARKER' 'INTORG'
 chairs gain 3 wood 2
 chairs hours 3 demand 1
 tables gain 5 wood 5
 tables hours 4 demand 1
 m 'MARKER' 'INTEND'
 offcuts gain 1 wood 1.5
RHS
 rhs wood 16 hours 16.5
 rhs demand 2
BOUNDS
 UP bnd chairs 9
 UP bnd tables 9
ENDATA
