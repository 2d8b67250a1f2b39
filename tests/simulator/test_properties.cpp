#include "check.hpp"
#include "phase.hpp"
#include "properties.hpp"
#include "volume.hpp"

using namespace styrene;

TEST(properties, boiling_point_inverts_vapour_pressure) {
    for (const Liquid& l : liquid) {
        CHECK_NEAR(boiling_point(l, 1), l.normal_boiling_point, 0.1);
        CHECK_NEAR(vapour_pressure(l, boiling_point(l, 12)), 12, 1e-10);
    }
}

TEST(properties, heat_capacity_is_the_slope_of_enthalpy) {
    for (const Gas& g : gas) {
        CHECK_NEAR(1000 * sensible_heat(g, 699.5, 700.5), heat_capacity(g, 700), 1e-3);
    }
}

TEST(properties, enthalpy_jumps_by_the_latent_heat) {
    for (Species i : aromatics) {
        const double t = boiling_point(liquid[i], 5);
        const auto at = [i](double temperature) {
            return enthalpy(gas[i], liquid[i], temperature, 5);
        };
        CHECK_NEAR(at(t + 1e-7) - at(t - 1e-7), latent_heat(liquid[i], t), 1e-6);
    }
}

TEST(properties, envelope_obeys_raoults_law) {
    const Stream mixture{{0.5, 0.3, 0.2}, 400, 3};
    const Envelope range = envelope(mixture);
    double bubble_pressure = 0, inverse_dew_pressure = 0;
    for (Species i : aromatics) {
        bubble_pressure += mixture.flows[i] * vapour_pressure(liquid[i], range.bubble);
        inverse_dew_pressure += mixture.flows[i] / vapour_pressure(liquid[i], range.dew);
    }
    CHECK_NEAR(bubble_pressure / 3, 1, 0.001);
    CHECK_NEAR(inverse_dew_pressure * 3, 1, 0.001);
    CHECK(!vaporised({mixture.flows, range.dew - 0.5, 3}));
    CHECK(vaporised({mixture.flows, range.dew + 0.5, 3}));
}

TEST(properties, phase_shortcuts_agree_with_the_searches) {
    for (double impurity = 1e-3; impurity < 5; impurity *= 1.4) {
        for (double pressure : {1.0, 6.0, 20.0}) {
            for (double t = 380; t < 660; t += 7) {
                const Stream stream{{1, impurity, impurity / 100}, t, pressure};
                const Envelope range = envelope(stream);
                CHECK(vaporised(stream) == (!range.degenerate() && t >= range.dew));
            }
        }
    }
}

TEST(properties, a_pure_fluid_is_degenerate_and_stays_liquid) {
    for (Species i : aromatics) {
        for (double pressure = 1; pressure <= 20; pressure += 0.25) {
            Stream pure{{}, 550, pressure};
            pure.flows[i] = 2;
            CHECK(envelope(pure).degenerate());
            CHECK_NEAR(volume_flow(pure), mass_flow(pure.flows) / liquid[i].density, 1e-15);
        }
    }
}

TEST(properties, compressibility_is_the_largest_root) {
    for (double a = 0.001; a < 3; a *= 1.3) {
        for (double b = 0.001; b < 0.15; b *= 1.5) {
            double z = 2;
            while (z * z * (z - 1) + (a - b - b * b) * z - a * b > 0) z -= 1e-4;
            CHECK_NEAR(compressibility(a, b), z, 1e-4);
        }
    }
}

TEST(properties, hot_hydrogen_is_nearly_ideal) {
    Stream hydrogen{{}, 900, 1};
    hydrogen.flows[H2] = 1;
    CHECK_NEAR(volume_flow(hydrogen) * pascals_per_atm / (gas_constant * 900), 1, 1e-3);
}
