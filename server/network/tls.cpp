#include "server/network/tls.h"

#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <system_error>

#include "server/small_file.h"
#include "storage/system/invariant.h"

namespace oneseek::server {
namespace {

/// The file's first line, without a byte-order mark. It is empty if `path` is.
Result<std::string> read_passphrase(const std::string& path) {
  if (path.empty()) return std::string();
  const Result<std::string> contents = read_small_file(path);
  if (!contents) {
    return fail(contents.error().code,
                fmt::format("--tls-key-password-file {}: {}", path, contents.error().message));
  }
  const std::string text = visible_part(*contents);
  return text.substr(0, text.find_first_of("\r\n"));
}

/// Without this callback, an encrypted key makes OpenSSL prompt on the terminal.
int give_passphrase(char* room, int size_bytes, int /*encrypting*/, void* passphrase) {
  if (passphrase == nullptr) return 0;
  return static_cast<int>(static_cast<const std::string*>(passphrase)->copy(room, size_bytes));
}

}  // namespace

void TlsDeleter::operator()(ssl_ctx_st* context) const {
  SSL_CTX_free(context);
}

void TlsDeleter::operator()(ssl_st* channel) const {
  SSL_free(channel);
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
  Result<std::string> passphrase = read_passphrase(config_.tls_key_password_file);
  ONESEEK_TRY(passphrase);
  SSL_CTX_set_default_passwd_cb(context, give_passphrase);
  SSL_CTX_set_default_passwd_cb_userdata(context, &*passphrase);

  if (SSL_CTX_use_certificate_chain_file(context, config_.tls_cert_file.c_str()) != 1) {
    return unusable("--tls-cert", config_.tls_cert_file, "a certificate chain in PEM form");
  }
  if (SSL_CTX_use_PrivateKey_file(context, config_.tls_key_file.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context) != 1) {
    return unusable("--tls-key", config_.tls_key_file,
                    "the certificate's key in PEM form, with any passphrase in "
                    "--tls-key-password-file");
  }
  SSL_CTX_set_default_passwd_cb_userdata(context, nullptr);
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

TlsChannel TlsContext::accept(int descriptor) const {
  const std::lock_guard lock(mutex_);
  TlsChannel channel(SSL_new(context_.get()));
  if (!channel || SSL_set_fd(channel.get(), descriptor) != 1) return nullptr;
  SSL_set_accept_state(channel.get());
  return channel;
}

}  // namespace oneseek::server
