#pragma once

#include "equipment.hpp"
#include "stream.hpp"

namespace styrene {

struct Burner {
    double oxygen_supply;      // mol/s
    double nitrogen_supply;    // mol/s
    double flame_temperature;  // K
    double nox;                // ppm by mass
    double co;                 // ppm by mass
    Equipment equipment;
};

//! Burn the light gases completely and adiabatically; an `excess_air` of 1 means 100 %.
//! Throws Failure if the mixture is not flammable or the flame reaches 3000 K.
Burner burn(const Stream& fuel, double excess_air);

}  // namespace styrene
