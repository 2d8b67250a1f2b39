#include "check.hpp"
#include "input.hpp"

using namespace styrene;

namespace {

Design parse_percent(const std::string& text) {
    return parse_design(text, Units::percent_of_range);
}

void check_is_worked_design(const Design& design) {
    for (const Variable& v : variables) {
        CHECK_NEAR(design.*v.member, check::worked_design.*v.member, 1e-12);
    }
}

}  // namespace

TEST(input, reads_files_as_people_save_them) {
    for (const char* text : {"54 66 86 8 29 51 32 15",
                             "\xEF\xBB\xBF"
                             "54 66 86 8 29 51 32 15\r\n",
                             "\n 54\r\n66\r\n86\t8.\t+29 5.1E+01 3.2e1 15.0\n\n"}) {
        check_is_worked_design(parse_percent(text));
    }
    check_is_worked_design(
        parse_design("870 13.88 .086014 .008092 7.22 .2599 1.668 330", Units::physical));
}

TEST(input, refuses_a_wrong_count) {
    CHECK_THROWS(BadInput, parse_percent(""), "found 0");
    CHECK_THROWS(BadInput, parse_percent("1 2 3 4 5 6 7"), "found 7");
    CHECK_THROWS(BadInput, parse_percent("1 2 3 4 5 6 7 8 9"), "found 9");
}

TEST(input, refuses_what_is_not_a_plain_number) {
    for (const std::string word : {"abc", "nan", "inf", "0x10", "5,5", "5;5", "1e", "1.2.3", "-"}) {
        CHECK_THROWS(BadInput, parse_percent("1 2 3 4 5 6 7 " + word),
                     "'" + word + "' is not a number");
    }
    CHECK_THROWS(BadInput, parse_percent("\x1b[2J"), "'?[2J'");
    CHECK_THROWS(BadInput,
                 parse_percent(std::string("\xFF\xFE"
                                           "5\0",
                                           4)),
                 "UTF-16");
}

TEST(input, refuses_values_out_of_range) {
    CHECK_THROWS(BadInput, parse_percent("1 100.1 3 4 5 6 7 8"),
                 "reactor_length is '100.1', outside [0, 100]");
    CHECK_THROWS(BadInput, parse_percent("1 2 3 4 5 6 7 -1e999"), "cooler_temperature");
    CHECK_THROWS(BadInput, parse_design("54 66 86 8 29 51 32 15", Units::physical), "[600, 1100]");
}

TEST(input, names_a_file_that_cannot_be_read) {
    CHECK_THROWS(BadInput, read_design("absent.txt", Units::physical), "absent.txt: No such file");
    CHECK_THROWS(BadInput, read_design(".", Units::physical), "directory");
    CHECK_THROWS(BadInput, read_design("/dev/zero", Units::physical), "64 KiB");
}
