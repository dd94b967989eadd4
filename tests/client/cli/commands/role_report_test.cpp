#include "client/cli/commands/role_report.h"

#include <gmock/gmock.h>

namespace oneseek::cli {
namespace {

TEST(RoleReport, PrimaryListsItsReplicasAndWhetherTheyAreEnough) {
  const RoleReport report(
      "role:master\r\nconnected_slaves:2\r\nmin_slaves_good_slaves:1\r\noneseek_min_replicas:2\r\n"
      "slave0:ip=::1,port=6381,state=online,offset=17592186044500,lag=1,lag_records=40\r\n"
      "slave1:ip=10.0.0.3,port=6382,state=send_bulk,offset=0,lag=0,lag_records=0\r\n");
  EXPECT_THAT(
      report.lines(),
      testing::ElementsAre("role      primary", "writes    refused; replicas in step: 1, needed: 2",
                           "replica   [::1]:6381 following; lag 40 records; last heard 1 s ago",
                           "replica   10.0.0.3:6382 copying"));
  EXPECT_FALSE(report.is_sound());
  EXPECT_TRUE(RoleReport("role:master\r\nconnected_slaves:0\r\n").is_sound());
}

TEST(RoleReport, LagIsInTheUnitOfThePrimarysOffsets) {
  const std::string following =
      "role:slave\r\noneseek_link_state:following\r\nslave_repl_offset:9\r\n"
      "slave_read_repl_offset:12\r\nmaster_last_io_seconds_ago:1\r\noneseek_offset_unit:";
  EXPECT_EQ(RoleReport(following + "records").lines().back(),
            "lag       3 records; last heard 1 s ago");
  EXPECT_EQ(RoleReport(following + "bytes").lines().back(),
            "lag       3 bytes; last heard 1 s ago");
}

TEST(RoleReport, ReplicaThatRefusesItsPrimarySaysWhy) {
  const RoleReport report(
      "role:slave\r\nmaster_host:a\r\nmaster_port:1\r\noneseek_link_state:refusing\r\n"
      "oneseek_link_error:it has other data\r\noneseek_has_copy:1\r\nslave_repl_offset:9\r\n");
  EXPECT_THAT(report.lines(), testing::ElementsAre("role      replica of a:1", "state     refusing",
                                                   "error     it has other data",
                                                   "data      a copy as of offset 9"));
  EXPECT_FALSE(report.is_sound());
}

}  // namespace
}  // namespace oneseek::cli
