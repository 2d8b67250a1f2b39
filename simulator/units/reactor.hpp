#pragma once

#include "equipment.hpp"
#include "stream.hpp"

namespace styrene {

struct Reactor {
    Stream outlet;
    Equipment equipment;
};

//! An adiabatic, isobaric plug-flow reactor of `length` [m]. Throws Failure if it runs away.
Reactor react(const Stream& inlet, double length);

}  // namespace styrene
