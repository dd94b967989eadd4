#include "client/cli/commands/overview.h"

#include <gmock/gmock.h>

namespace oneseek::cli {
namespace {

TEST(Overview, ShowsWhatAnOperatorAsksInReadableUnits) {
  const storage::Stats stats{.keys_estimate = 1'234'567,
                             .databases = {{0, 5}, {1, 0}, {2, 7}},
                             .disk_bytes = uint64_t{3} << 30,
                             .memory_bytes = 1 << 20,
                             .tables = {.index_bytes = 512 << 10}};
  const std::string of_the_store =
      "keys      about 1,234,567, in 2 databases\n"
      "disk      3.0 GiB\n"
      "memory    1.5 MiB (1.0 MiB of recent writes, 512.0 KiB of indexes)\n";
  EXPECT_EQ(overview_of(stats, ""), of_the_store);
  EXPECT_EQ(overview_of(stats,
                        "#\r\nkeyspace_hits:3000\r\nkeyspace_misses:1000\r\nrole:slave\r\n"
                        "master_host:::1\r\nmaster_port:6379\r\nmaster_link_status:down\r\n"),
            of_the_store +
                "hit rate  75.0% of 4,000 lookups\n"
                "role      replica of [::1]:6379\n"
                "health    the link to the primary is down\n");
  EXPECT_THAT(overview_of(stats, "#\nrole:master\nconnected_slaves:2\naof_last_write_status:err\n"),
              testing::HasSubstr("primary, with 2 replicas\nhealth    writes are refused"));
}

TEST(Overview, HealthNamesTroubleWithReplication) {
  EXPECT_THAT(overview_of({}, "role:master\nmin_slaves_good_slaves:0\noneseek_min_replicas:1\n"),
              testing::EndsWith("too few replicas are in step\n"));
  EXPECT_THAT(overview_of({}, "role:slave\nmaster_link_status:up\noneseek_min_replicas:1\n"),
              testing::EndsWith("health    ok\n"));
  EXPECT_THAT(overview_of({}, "role:slave\nmaster_link_status:down\noneseek_link_state:refusing\n"),
              testing::HasSubstr("the primary has other data"));
}

}  // namespace
}  // namespace oneseek::cli
