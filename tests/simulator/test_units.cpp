#include "check.hpp"
#include "flowsheet.hpp"
#include "phase.hpp"
#include "properties.hpp"
#include "units/column_feed.hpp"
#include "units/mixer.hpp"

using namespace styrene;

namespace {

const Stream crude{{6.5, 4.3, 2.6, 0.1}, 330};
const Stream off_gas{{0, 0, 0, 0, 3.5, 0.6, 0.2}, 330};

//! Enthalpy flow [kW] above the elements at 298 K, of a stream that is all gas.
double absolute_enthalpy(const Stream& s) {
    double sum = 0;
    for (Species i : all_species) {
        sum += s.flows[i] * (gas[i].formation_enthalpy + sensible_heat(gas[i], 298, s.temperature));
    }
    return sum;
}

double atoms(const Flows& flows, const PerSpecies& per_molecule) {
    return std::inner_product(flows.begin(), flows.end(), per_molecule.begin(), 0.0);
}

}  // namespace

TEST(units, mixer_conserves_mass_and_enthalpy) {
    const Stream outlet = mix({fresh_feed, crude});
    for (Species i : all_species)
        CHECK_NEAR(outlet.flows[i], fresh_feed.flows[i] + crude.flows[i], 1e-12);
    CHECK_NEAR(enthalpy(outlet), enthalpy(fresh_feed) + enthalpy(crude), 1e-6);
}

TEST(units, mixer_stops_at_a_boiling_point_and_ignores_negative_flows) {
    const Stream outlet = mix({{{-1, 0, 1}, 300}, {{0, 0, 1}, 360}});
    CHECK_NEAR(outlet.temperature, boiling_point(liquid[BZ], 1), 1e-6);
    CHECK(outlet.flows[EB] == 0);
}

TEST(units, pump_does_pressure_volume_work) {
    const Pump unit = pump(fresh_feed, 11);
    CHECK_NEAR(unit.equipment.power * 0.75, 10 * 101.325 * 0.5 / 867, 1e-9);
    CHECK(unit.outlet.temperature == 298 && unit.outlet.pressure == 11);
}

TEST(units, compressor_work_heats_the_vapour) {
    const Stream vapour{{5, 5}, 430};
    const Pump unit = pump(vapour, 4);
    const double gained = absolute_enthalpy(unit.outlet) - absolute_enthalpy(vapour);
    CHECK_NEAR(unit.equipment.power * 0.75 / gained, 1, 0.05);
}

TEST(units, cooler_takes_back_what_the_heater_gave) {
    const Stream cold{crude.flows, 330, 5};
    const Exchanger heater = exchange_heat(cold, 800), cooler = exchange_heat(heater.outlet, 330);
    CHECK_NEAR(heater.duty, enthalpy(heater.outlet) - enthalpy(cold), 1e-9);
    CHECK_NEAR(heater.duty + cooler.duty, 0, 1e-9);
    CHECK(heater.equipment.power > heater.duty && heater.equipment.water == 0);
    CHECK(cooler.equipment.water > 0 && cooler.equipment.power == 0);
}

TEST(units, reactor_conserves_atoms_and_energy_while_no_reactant_is_absent) {
    const Stream inlet{{8, 0.5, 0.5, 2, 4}, 800, 2};
    const Stream outlet = react(inlet, 2).outlet;
    CHECK(outlet.flows[ST] > 0.8 && outlet.flows[TO] > 0 && outlet.flows[H2] > 0);
    for (const PerSpecies& element : {PerSpecies{8, 8, 6, 7, 0, 1, 2}, {10, 8, 6, 8, 2, 4, 4}}) {
        CHECK_NEAR(atoms(outlet.flows, element) / atoms(inlet.flows, element), 1, 1e-4);
    }
    CHECK_NEAR(absolute_enthalpy(outlet) / absolute_enthalpy(inlet), 1, 1e-4);
}

TEST(units, reactor_conserves_mass_even_without_toluene) {
    for (double temperature : {610.0, 820.0, 870.0}) {
        const Stream outlet = react({fresh_feed.flows, temperature, 7}, 3).outlet;
        CHECK_NEAR(mass_flow(outlet.flows), feed_mass_flow, 1e-12);
        for (double flow : outlet.flows) CHECK(flow >= 0);
    }
}

TEST(units, reactor_fails_on_a_steep_profile) {
    CHECK_THROWS(Failure, react({fresh_feed.flows, 1100, 20}, 20), "runs away");
}

TEST(units, drum_parts_gases_from_aromatics) {
    const Stream feed = mix({crude, off_gas});
    const Drum drum = separate(feed);
    CHECK(drum.liquid.flows == crude.flows && drum.gas.flows == off_gas.flows);
    CHECK_THROWS(Failure, separate({feed.flows, 420}), "bubble point");
    CHECK_THROWS(Failure, separate(fresh_feed), "pure");
}

TEST(units, column_feed_is_liquid_when_cold_and_partly_so_when_boiling) {
    const FeedCondition cold = flash_feed(crude);
    CHECK(cold.liquid == crude.flows);
    CHECK_NEAR(cold.temperature, crude.temperature, 0.1);
    const FeedCondition boiling = flash_feed({crude.flows, 400});
    CHECK(0 < boiling.liquid[BZ] &&
          boiling.liquid[BZ] / crude.flows[BZ] < boiling.liquid[ST] / crude.flows[ST]);
}

TEST(units, column_conserves_each_component_and_obeys_fenske) {
    const Column c = distil(crude, {EB, ST, 0.05});
    const Flows &d = c.distillate.flows, &b = c.bottoms.flows;
    for (Species i : all_species) CHECK_NEAR(d[i] + b[i], crude.flows[i], 1e-12);
    CHECK_NEAR(std::pow(c.key_volatility, c.minimum_stages) * d[ST] * b[EB] / (d[EB] * b[ST]), 1,
               1e-9);
    CHECK(c.stages > c.minimum_stages && c.distillate.temperature < c.bottoms.temperature);
    CHECK(distil(crude, {EB, ST, 0.005}).stages > c.stages);
}

TEST(units, column_fails_without_enough_of_a_key) {
    CHECK_THROWS(Failure, distil({{10, 0.005, 1}, 330}, {EB, ST, 0.01}), "under 0.1 %");
    CHECK_THROWS(Failure, distil({{1, 0.1, 10}, 330}, {EB, ST, 0.1}), "exceeds");
}

TEST(units, burner_turns_the_lower_heating_value_into_hot_flue_gas) {
    Stream methane;
    methane.flows[CH4] = 1;
    const Burner b = burn(methane, 0.5);
    const double t = b.flame_temperature;
    const double flue_heat = sensible_heat(carbon_dioxide, 298, t) +
                             2 * sensible_heat(steam, 298, t) +
                             (b.oxygen_supply - 2) * sensible_heat(oxygen, 298, t) +
                             b.nitrogen_supply * sensible_heat(nitrogen, 298, t);
    CHECK_NEAR(b.oxygen_supply, 3, 1e-12);
    CHECK_NEAR(flue_heat / 802.2, 1, 0.02);
    CHECK_THROWS(Failure, burn(methane, 5), "not flammable");
}

TEST(units, burner_breaks_the_nox_limit_long_before_the_co_limit) {
    for (Species fuel : light_gases) {
        Stream rich = off_gas;
        rich.flows[fuel] += 1;
        for (double excess_air = 0.3; excess_air < 1.5; excess_air += 0.1) {
            const Burner b = burn(rich, excess_air);
            CHECK(b.nox > 200 || b.co < 0.8);
        }
    }
}

TEST(units, plant_fails_rather_than_price_a_negative_reflux) {
    const Design design{1065.943, 5.238488,  0.0907305, 0.0848459,
                        8.681348, 0.0312229, 4.3952,    313.904};
    CHECK_THROWS(Failure, simulate(design), "reflux is negative");
}

TEST(units, plant_conserves_mass_to_the_recycle_tolerance) {
    const Plant p = simulate(check::worked_design);
    const double leaving = mass_flow(p.styrene_product().flows) +
                           mass_flow(p.benzene_product().flows) + mass_flow(p.drum.gas.flows);
    CHECK_NEAR(leaving, feed_mass_flow, 0.001 * mass_flow(p.mixed_feed.flows));
}
