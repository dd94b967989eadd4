#include "server/metrics/http_protocol.h"

#include <fmt/format.h>

#include "server/metrics/exposition.h"
#include "server/replication/standing.h"
#include "server/session/session.h"
#include "storage/system/invariant.h"

namespace oneseek::server {
namespace {

std::string http_response(std::string_view status, std::string_view body, bool head_only = false,
                          std::string_view parameters = "") {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: text/plain; {}charset=utf-8\r\nContent-Length: {}\r\n"
      "Allow: GET, HEAD\r\nConnection: close\r\n\r\n{}",
      status, parameters, body.size(), head_only ? "" : body);
}

Result<> check_health(const Services& services) {
  const Result<storage::Engine*> engine = services.data.engine();
  if (!engine) return {};
  ONESEEK_TRY((*engine)->health());
  storage::Reader reader = services.data.read();
  return replication::Standing::read(reader, services).and_then(&replication::Standing::health);
}

std::string answer_http(const Services& services, std::string_view request_line) {
  const bool head = request_line.starts_with("HEAD ");
  if (!head && !request_line.starts_with("GET ")) {
    return http_response("405 Method Not Allowed", "only GET and HEAD are served\n");
  }
  const std::string_view target = request_line.substr(request_line.find(' ') + 1);
  const std::string_view path = target.substr(0, target.find_first_of(" ?"));
  if (path == "/metrics") {
    return http_response("200 OK", render_metrics(services), head, "version=0.0.4; ");
  }
  if (path != "/healthz") return http_response("404 Not Found", "try /metrics or /healthz\n", head);
  const Result<> health = check_health(services);
  return health ? http_response("200 OK", "ok\n", head)
                : http_response("503 Service Unavailable", health.error().message + "\n", head);
}

class HttpProtocol : public Protocol {
 public:
  explicit HttpProtocol(Session& session) : session_(session) {}

  size_t serve(std::string_view input) override {
    if (input.find("\n\r\n") == std::string_view::npos &&
        input.find("\n\n") == std::string_view::npos) {
      return 0;
    }
    session_.offload(
        [&services = session_.services(),
         line = std::string(input.substr(0, input.find_first_of("\r\n")))](Replies& replies) {
          replies.append(answer_http(services, line));
          replies.finish(0);
        },
        Session::JobLength::brief);
    session_.close();
    return input.size();
  }

  std::string error_reply(const Error& error) const override {
    if (error.code != ErrorCode::unauthenticated) {
      return http_response("503 Service Unavailable", "the server is at one of its limits\n");
    }
    return http_response(
        "400 Bad Request",
        fmt::format("a request must arrive within {} KiB and {} seconds\n",
                    kMaxUnauthenticatedBytes >> 10, kAuthenticationDeadline.count()));
  }

 private:
  Session& session_;
};

}  // namespace

const ProtocolKind& metrics_protocol() {
  static const ProtocolKind kind{"metrics", {"http"}, [](Session& session) {
                                   return std::make_unique<HttpProtocol>(session);
                                 }};
  return kind;
}

}  // namespace oneseek::server
