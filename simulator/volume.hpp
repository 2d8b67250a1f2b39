//! Volume flows: incompressible liquids, and gases by Soave-Redlich-Kwong.
#pragma once

#include "stream.hpp"

namespace styrene {

//! The largest real root of Z^3 - Z^2 + (A - B - B^2) Z - A B = 0, for positive A and B.
double compressibility(double a, double b);

//! Volume flow [m3/s] of a stream whose phase is already known.
double volume_flow(const Stream& stream, bool is_vaporised);

double volume_flow(const Stream& stream);

}  // namespace styrene
