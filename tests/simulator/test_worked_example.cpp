//! The benchmark's usual starting point, to every digit that the published program prints.
#include "check.hpp"
#include "economics.hpp"
#include "volume.hpp"

using namespace styrene;

#define CHECK_STREAM(stream, t, eb, st, bz)                          \
    CHECK_NEAR((stream).temperature, t, check::half_last_digit(#t)); \
    CHECK_NEAR((stream).flows[EB], eb, check::half_last_digit(#eb)); \
    CHECK_NEAR((stream).flows[ST], st, check::half_last_digit(#st)); \
    CHECK_NEAR((stream).flows[BZ], bz, check::half_last_digit(#bz))

TEST(worked_example, first_pass_through_the_reactor) {
    const Stream inlet{fresh_feed.flows, 870, 7.22};
    const Stream outlet = react(inlet, 13.88).outlet;
    CHECK_DIGITS(volume_flow(inlet), 0.0456046);
    CHECK_STREAM(outlet, 710.450, 2.64862, 1.50485, 0.622289);
    CHECK_DIGITS(outlet.flows[H2], 0.999083);
    CHECK_DIGITS(outlet.flows[CH4], 0.505767);
    CHECK_DIGITS(outlet.flows[C2H4], 0.118648);
}

TEST(worked_example, streams) {
    const Plant p = simulate(check::worked_design);
    CHECK(p.passes == 21);
    CHECK_STREAM(p.mixed_feed, 380.414, 11.1761, 0.208403, 1.90122);
    CHECK_STREAM(p.reactor.outlet, 724.615, 6.49834, 4.27421, 2.56956);
    CHECK_STREAM(p.styrene_column.distillate, 383.957, 6.46500, 0.208477, 2.56956);
    CHECK_STREAM(p.styrene_product(), 418.241, 0.0333411, 4.06574, 3e-23);
    CHECK_STREAM(p.benzene_product(), 353.288, 3.03421e-4, 5.147e-7, 0.667690);
    CHECK_STREAM(p.second_recycle(), 409.559, 1.67995, 0.0541826, 1.38606e-4);
    CHECK_DIGITS(p.drum.gas.flows[H2], 3.48960);
    CHECK_DIGITS(volume_flow(p.mixed_feed), 0.00156035);
    CHECK_DIGITS(volume_flow(p.reactor.outlet), 0.141497);
    CHECK_DIGITS(volume_flow(p.drum.gas), 0.114753);
}

TEST(worked_example, columns) {
    const Plant p = simulate(check::worked_design);
    const Column &first = p.styrene_column, &second = p.benzene_column;
    const auto both = [&](double Column::* figure, const char* of_first, const char* of_second) {
        CHECK_NEAR(first.*figure, std::stod(of_first), check::half_last_digit(of_first));
        CHECK_NEAR(second.*figure, std::stod(of_second), check::half_last_digit(of_second));
    };
    both(&Column::feed_temperature, "330.025", "383.902");
    both(&Column::key_volatility, "1.33429", "5.02579");
    both(&Column::minimum_stages, "28.5645", "10.5904");
    both(&Column::minimum_reflux, "4.01491", "0.892304");
    both(&Column::stages, "69.5164", "23.6549");
    both(&Column::condenser_duty, "1747.76", "44.3888");
    both(&Column::reboiler_duty, "1723.62", "55.1930");
    both(&Column::section, "4.89612", "0.0358599");
}

TEST(worked_example, equipment) {
    const Plant p = simulate(check::worked_design);
    CHECK_DIGITS(p.pump.equipment.cost, 11236.4);
    CHECK_DIGITS(p.pump.equipment.power, 1.3112);
    CHECK_DIGITS(p.heater.area, 21.5447);
    CHECK_DIGITS(p.heater.equipment.cost, 98025.6);
    CHECK_DIGITS(p.heater.equipment.power, 2241.44);
    CHECK_DIGITS(p.reactor.equipment.cost, 13393.9);
    CHECK_DIGITS(p.cooler.equipment.cost, 97865.7);
    CHECK_DIGITS(p.cooler.equipment.water, 113.258);
    CHECK_DIGITS(p.drum.equipment.cost, 10124.6);
    CHECK_DIGITS(p.styrene_column.equipment.cost, 657707);
    CHECK_DIGITS(p.styrene_column.equipment.power, 280.038);
    CHECK_DIGITS(p.styrene_column.equipment.water, 22.8636);
    CHECK_DIGITS(p.benzene_column.equipment.cost, 194360);
    CHECK_DIGITS(p.benzene_column.equipment.power, 20.5441);
    CHECK_DIGITS(p.benzene_column.equipment.water, 0.902797);
}

TEST(worked_example, burner) {
    const Burner b = simulate(check::worked_design).burner.value();
    CHECK_DIGITS(b.oxygen_supply, 9.07426);
    CHECK_DIGITS(b.nitrogen_supply, 38.9992);
    CHECK_DIGITS(b.flame_temperature, 1219.13);
    CHECK_DIGITS(b.nox, 148.377);
    CHECK_DIGITS(b.co, 0.00937);
    CHECK_DIGITS(b.equipment.cost, 4983);
}

TEST(worked_example, economics) {
    const Economics e = appraise(simulate(check::worked_design));
    CHECK_DIGITS(e.investment, 6.73502e6);
    CHECK_DIGITS(e.operating_cost, 1.28240e7);
    CHECK_DIGITS(e.sales, 1.70240e7);
    CHECK_DIGITS(e.payback.value(), 3.0);
    CHECK_DIGITS(e.return_percent, 383.3);
    CHECK_DIGITS(e.annual_cost, 1.17229e7);
    CHECK_DIGITS(e.npv, 1.09426e7);
}
