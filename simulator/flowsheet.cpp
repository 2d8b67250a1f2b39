#include "flowsheet.hpp"

#include <algorithm>

#include "units/mixer.hpp"

namespace styrene {
namespace {

Plant run_pass(const Design& design, const Stream& main_recycle, const Stream& second_recycle) {
    Plant p{};
    p.mixed_feed = mix({fresh_feed, main_recycle, second_recycle});
    p.pump = pump(p.mixed_feed, design.pressure);
    p.heater = exchange_heat(p.pump.outlet, design.heater_temperature);
    p.reactor = react(p.heater.outlet, design.reactor_length);
    p.cooler = exchange_heat(p.reactor.outlet, design.cooler_temperature);
    p.drum = separate(p.cooler.outlet);
    p.styrene_column = distil(p.drum.liquid, {EB, ST, design.styrene_impurity});

    const Stream& top = p.styrene_column.distillate;
    const Stream side_draw{scaled(top.flows, design.split_fraction), top.temperature};
    p.main_recycle = {scaled(top.flows, 1 - design.split_fraction), top.temperature};
    p.benzene_column = distil(side_draw, {BZ, EB, design.benzene_impurity});
    return p;
}

//! The main recycle as it was fed to a pass, and as that pass returned it.
struct Tear {
    Flows fed{}, returned{};
};

// [P] The benchmark bounds Wegstein's factor to [-3, 1], so that it damps or even reverses the
// substitution but never speeds it up.
Flows wegstein(const Tear& before, const Tear& now) {
    Flows next{};
    for (Species i : all_species) {
        const double moved = now.fed[i] - before.fed[i];
        const double slope =
            present(i, std::abs(moved)) ? (now.returned[i] - before.returned[i]) / moved : 0;
        next[i] =
            now.fed[i] + std::clamp(1 / (1 - slope), -3.0, 1.0) * (now.returned[i] - now.fed[i]);
    }
    return next;
}

double relative_change(const Flows& from, const Flows& to) {
    double sum = 0;
    for (Species i : all_species) {
        if (present(i, std::abs(from[i]))) sum += std::abs((to[i] - from[i]) / from[i]);
    }
    return sum;
}

Plant close_recycle(const Design& design) {
    // [O] The benchmark stops well short of the true steady state, and accepts the last pass
    // whatever its error, though it does not light the burner then.
    constexpr double tolerance = 0.001;
    constexpr int last_pass = 50, first_wegstein_pass = 3;

    Stream main_recycle, second_recycle;
    Tear before;
    for (int pass = 1;; ++pass) {
        Plant plant = run_pass(design, main_recycle, second_recycle);
        plant.passes = pass;
        if (pass == last_pass) return plant;

        const Tear now{main_recycle.flows, plant.main_recycle.flows};
        main_recycle = plant.main_recycle;
        second_recycle = plant.second_recycle();
        if (pass >= first_wegstein_pass) {
            main_recycle.flows = wegstein(before, now);
            if (relative_change(now.fed, main_recycle.flows) <= tolerance) {
                plant.burner = burn(plant.drum.gas, design.excess_air);
                return plant;
            }
        }
        before = now;
    }
}

}  // namespace

Plant simulate(const Design& design) {
    const Plant plant = close_recycle(design);
    // Reflux does not affect the flows, so it need only make sense in the last pass.
    if (!std::isfinite(plant.styrene_column.stages + plant.benzene_column.stages)) {
        throw Failure("a column's minimum reflux is negative");
    }
    return plant;
}

}  // namespace styrene
