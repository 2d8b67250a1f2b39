#pragma once

#include "equipment.hpp"
#include "stream.hpp"

namespace styrene {

struct Drum {
    Stream liquid;
    Stream gas;
    Equipment equipment;
};

//! Let a stream down to 1 atm and part its light gases from its aromatics.
//! Throws Failure if the aromatics would boil.
Drum separate(const Stream& feed);

}  // namespace styrene
