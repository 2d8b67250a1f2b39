! Reads two touching fixed-width fields, and prints in the ways that trip readers up.
program beam
  implicit none
  double precision :: load, zero
  integer :: count
  read (*, '(F8.3,I3)') load, count
  zero = load - load
  write (*, '(A,D15.7)') ' LOAD  =', load
  write (*, '(A,E15.7)') ' CREEP =', load * 1d-105
  write (*, '(A,F6.1,F8.1)') ' MASS  =', load * count, 12.5
  write (*, '(A,F12.3)') ' RATIO =', zero / zero
  write (*, '(A,DC,ES13.5)') ' LOCAL =', load
  write (*, *) 'FREE  =', load / 4
  write (*, '(2ES10.3)') load, -load / count
end program
