#pragma once

#include "stream.hpp"

namespace styrene {

struct FeedCondition {
    double temperature;  // K
    Flows liquid;        // the part of the feed that enters as liquid
};

//! Flash a column's feed adiabatically at 1 atm.
FeedCondition flash_feed(const Stream& feed);

}  // namespace styrene
