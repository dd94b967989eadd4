#include "server/network/tls.h"

#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <system_error>

namespace oneseek::server {

void TlsDeleter::operator()(ssl_ctx_st* context) const {
  SSL_CTX_free(context);
}

void TlsDeleter::operator()(ssl_st* session) const {
  SSL_free(session);
}

std::string take_tls_error() {
  const auto code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "the connection was cut";
}

Result<> TlsContext::load() {
  const auto unusable = [](std::string_view flag, const std::string& file, std::string_view need) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("{} {}: {}; it must be {}", flag, file, take_tls_error(), need));
  };
  std::unique_ptr<ssl_ctx_st, TlsDeleter> loaded(SSL_CTX_new(TLS_server_method()));
  SSL_CTX* context = loaded.get();
  if (context == nullptr) return fail(ErrorCode::unavailable, "TLS: " + take_tls_error());
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  // Both protocols frame their requests, so a cut stream cannot pass for a whole request.
  SSL_CTX_set_options(context,
                      SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET | SSL_OP_IGNORE_UNEXPECTED_EOF);
  SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_num_tickets(context, 0);
  SSL_CTX_set_read_ahead(context, 1);
  // Otherwise an encrypted key makes OpenSSL prompt on the terminal.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });

  if (SSL_CTX_use_certificate_chain_file(context, config_.tls_cert_file.c_str()) != 1) {
    return unusable("--tls-cert", config_.tls_cert_file, "a certificate chain in PEM form");
  }
  if (SSL_CTX_use_PrivateKey_file(context, config_.tls_key_file.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context) != 1) {
    return unusable("--tls-key", config_.tls_key_file,
                    "the certificate's key in PEM form, with no passphrase");
  }
  if (!config_.tls_ca_file.empty()) {
    if (SSL_CTX_load_verify_file(context, config_.tls_ca_file.c_str()) != 1) {
      return unusable("--tls-ca", config_.tls_ca_file, "one or more certificates in PEM form");
    }
    SSL_CTX_set_client_CA_list(context, SSL_load_client_CA_file(config_.tls_ca_file.c_str()));
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  }
  const std::lock_guard lock(mutex_);
  context_ = std::move(loaded);
  return {};
}

TlsSession TlsContext::accept(int descriptor) const {
  const std::lock_guard lock(mutex_);
  TlsSession session(SSL_new(context_.get()));
  if (!session || SSL_set_fd(session.get(), descriptor) != 1) return nullptr;
  SSL_set_accept_state(session.get());
  return session;
}

}  // namespace oneseek::server
