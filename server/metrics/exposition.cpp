#include "server/metrics/exposition.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <limits>

#include "server/log.h"
#include "server/process.h"
#include "server/replication/standing.h"

namespace oneseek::server {
namespace {

using prometheus::ClientMetric;
using prometheus::MetricFamily;
using prometheus::MetricType;

class Families {
 public:
  /// A name that ends in _total is a counter, and any other a gauge.
  template <typename Number>
  ClientMetric& add(const std::string& name, const char* help, Number value) {
    ClientMetric metric;
    metric.counter.value = metric.gauge.value = static_cast<double>(value);
    const MetricType type = name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge;
    return all.emplace_back(MetricFamily{name, help, type, {metric}}).metric[0];
  }

  std::vector<MetricFamily> all;
};

void add_request_metrics(const RequestMetrics& metrics, Families& families) {
  MetricFamily requests{"oneseek_requests_total", "Requests answered.", MetricType::Counter};
  MetricFamily errors{"oneseek_request_errors_total", "Requests answered with an error.",
                      MetricType::Counter};
  MetricFamily durations{"oneseek_request_duration_seconds",
                         "From the start of a request's batch until its reply may be sent.",
                         MetricType::Histogram};
  for (const CommandTotals& totals : metrics.totals()) {
    ClientMetric metric;
    metric.label = {{"protocol", std::string(totals.protocol)},
                    {"command", std::string(totals.command)}};
    requests.metric.emplace_back(metric).counter.value = static_cast<double>(totals.requests);
    errors.metric.emplace_back(metric).counter.value = static_cast<double>(totals.errors);
    ClientMetric::Histogram& histogram = durations.metric.emplace_back(metric).histogram;
    histogram.sample_sum = totals.latency_seconds;
    for (size_t i = 0; i < totals.buckets.size(); ++i) {
      histogram.sample_count += totals.buckets[i];
      histogram.bucket.push_back(
          {histogram.sample_count, i < kLatencyBoundsUs.size()
                                       ? static_cast<double>(kLatencyBoundsUs[i]) / 1e6
                                       : std::numeric_limits<double>::infinity()});
    }
  }
  families.all.insert(families.all.end(), {requests, errors, durations});
}

void add_storage_metrics(const Data& data, Families& out) {
  const storage::Stats stats = data.stats();
  const Result<storage::Engine*> engine = data.engine();
  out.add("oneseek_writable", "1 while writes are accepted.",
          engine && !(*engine)->follows() && (*engine)->health() && (*engine)->check_quorum());
  out.add("oneseek_keys", "An estimate of the live keys.", stats.keys_estimate);
  out.add("oneseek_disk_bytes", "Tables and logs.", stats.disk_bytes);
  out.add("oneseek_backlog_bytes", "The logs among those that only replicas need.",
          stats.backlog_bytes);
  out.add("oneseek_memory_table_bytes", "Memory tables.", stats.memory_bytes);
  out.add("oneseek_index_bytes", "Indexes and filters in memory.", stats.tables.index_bytes);
  out.add("oneseek_cache_bytes", "The record cache.", stats.cache_bytes);
  out.add("oneseek_cache_loads_total", "Reads of a table that went into the record cache.",
          stats.cache_loads);
  out.add("oneseek_tables", "Table files.", stats.tables.tables);
  out.add("oneseek_runs", "The most tables that one lookup may consult.", stats.runs);
  out.add("oneseek_syncs_total", "Syncs of the log.", stats.syncs);
  out.add("oneseek_sync_seconds_total", "Time spent in syncs of the log.",
          static_cast<double>(stats.sync_time_us) / 1e6);
  out.add("oneseek_flushes_total", "Memory tables written to disk.", stats.flushes);
  out.add("oneseek_merges_total", "Merges of tables.", stats.merges);
  out.add("oneseek_evictions_total", "Keys deleted to stay within --max-disk.", stats.evictions);
  out.add("oneseek_expirations_total", "Expired records that flushes and merges have dropped.",
          stats.expirations);
  out.add("oneseek_merge_backlog_bytes", "What flushes and merges that are due have yet to read.",
          stats.merge_backlog_bytes);
  out.add("oneseek_log_written_bytes_total", "Written to logs.", stats.log_bytes_written);
  out.add("oneseek_table_written_bytes_total", "Written to tables.", stats.table_bytes_written);
  out.add("oneseek_table_reads_total", "Lookups that read a table.", stats.table_reads);
  out.add("oneseek_filter_checks_total", "Questions to a filter.", stats.filter_checks);
  out.add("oneseek_filter_rejections_total", "Questions to a filter that spared a table read.",
          stats.filter_rejections);
  out.add("oneseek_filter_false_positives_total", "Table reads for a key that was not there.",
          stats.filter_false_positives);
}

void add_role_metrics(const Services& services, Families& out) {
  storage::Reader reader = services.data.read();
  const auto standing = replication::Standing::read(reader, services);
  if (!standing) return;
  out.add("oneseek_has_primary", "1 while the server follows a primary, or tries to.",
          standing->note.primary.has_value());
  out.add("oneseek_primary_link_up", "1 while the primary's writes are being applied.",
          standing->link.phase == replication::Phase::following);
  out.add("oneseek_primary_lag_bytes", "Received from a Redis, and not yet applied.",
          standing->counts_bytes() ? standing->lag : 0);
  out.add("oneseek_primary_lag_records", "Written by a oneseek primary, and not yet synced here.",
          standing->counts_bytes() ? 0 : standing->lag);
  out.add("oneseek_replicas", "Replicas that are connected.", standing->replicas.size());
  out.add("oneseek_replicas_in_step", "Those that count toward --min-replicas.",
          standing->replicas_in_step());
  out.add("oneseek_min_replicas", "How many a write needs.", services.config.min_replicas);
  MetricFamily lags{"oneseek_replica_lag_records", "Written here, and not yet synced by a replica.",
                    MetricType::Gauge};
  for (const replication::Standing::Replica& replica : standing->replicas) {
    ClientMetric& metric = lags.metric.emplace_back();
    metric.label = {{"replica", replication::name_of(replica.identity)}};
    metric.gauge.value = static_cast<double>(replica.lag);
  }
  if (!lags.metric.empty()) out.all.push_back(std::move(lags));
}

}  // namespace

std::string render_metrics(const Services& services) {
  Families out;
  out.add("oneseek_build_info", "The release, as a label.", 1).label = {
      {"version", std::string(version())}};
  add_request_metrics(services.requests, out);
  out.add("oneseek_connections", "Open client connections.", services.clients.open());
  out.add("oneseek_max_connections", "The limit on those.", services.config.max_connections);
  out.add("oneseek_connections_accepted_total", "Client connections.", services.clients.accepted());
  out.add("oneseek_connections_refused_total", "Connections turned away at the limit.",
          services.clients.refused());
  out.add("oneseek_client_buffer_bytes", "What counts against --client-memory.",
          services.buffers.used_bytes());
  out.add("oneseek_cold_batches_total", "Batches of lookups that waited for the disk.",
          services.cold_batches.load());
  out.add("oneseek_log_lines_dropped_total", "Log lines that standard error did not take.",
          dropped_log_lines());
  add_storage_metrics(services.data, out);
  add_role_metrics(services, out);

  const ProcessUsage usage = process_usage();
  const std::chrono::duration<double> started =
      std::chrono::system_clock::now().time_since_epoch() -
      (std::chrono::steady_clock::now() - services.started);
  out.add("oneseek_anonymous_memory_bytes", "Resident memory other than mapped files.",
          usage.anonymous_bytes);
  out.add("process_resident_memory_bytes", "Resident memory, with mapped files.",
          usage.resident_bytes);
  out.add("process_cpu_seconds_total", "User and system CPU time.", usage.cpu_seconds);
  out.add("process_start_time_seconds", "When the daemon began to serve, since 1970.",
          std::chrono::round<std::chrono::seconds>(started).count());
  return prometheus::TextSerializer().Serialize(out.all);
}

}  // namespace oneseek::server
