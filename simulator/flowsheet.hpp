//! The plant:
//!
//!   feed -> mixer -> pump -> heater -> reactor -> cooler -> drum -> gas to the burner
//!            ^  ^                                            |
//!            |  +-- main recycle -- splitter <-- top -- styrene column -> bottom: styrene
//!            |                         |
//!            +------ bottom ----- benzene column -> top: benzene
#pragma once

#include <optional>

#include "design.hpp"
#include "units/burner.hpp"
#include "units/column.hpp"
#include "units/drum.hpp"
#include "units/exchanger.hpp"
#include "units/pump.hpp"
#include "units/reactor.hpp"

namespace styrene {

inline constexpr double feed_mass_flow = 0.5;  // kg/s of ethylbenzene
inline constexpr Stream fresh_feed{{feed_mass_flow / mass_flow(EB, 1)}};

//! Every unit, as the last pass round the recycle left it.
struct Plant {
    Stream mixed_feed;
    Pump pump;
    Exchanger heater;
    Reactor reactor;
    Exchanger cooler;
    Drum drum;
    Column styrene_column;
    Stream main_recycle;
    Column benzene_column;
    std::optional<Burner> burner;  // absent if the recycle did not converge
    int passes;

    const Stream& styrene_product() const { return styrene_column.bottoms; }
    const Stream& benzene_product() const { return benzene_column.distillate; }
    const Stream& second_recycle() const { return benzene_column.bottoms; }
};

//! Find the steady state. Throws Failure if a unit cannot work in any pass.
Plant simulate(const Design& design);

}  // namespace styrene
