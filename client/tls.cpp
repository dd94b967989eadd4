#include "client/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <poll.h>

#include "client/descriptor.h"

namespace oneseek::client {
namespace {

/// Takes the errors off the thread's queue, where they would confuse the host's use of OpenSSL.
std::string take_tls_reason() {
  const unsigned long error = ERR_peek_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(error)) return errno_text(ERR_GET_REASON(error));
  const char* reason = ERR_reason_error_string(error);
  return reason != nullptr ? reason : "unknown error";
}

bool refuses_our_certificate(int reason) {
  return reason == SSL_R_TLSV13_ALERT_CERTIFICATE_REQUIRED ||
         reason == SSL_R_TLSV1_ALERT_UNKNOWN_CA || reason == SSL_R_TLSV1_ALERT_DECRYPT_ERROR ||
         reason == SSL_R_SSLV3_ALERT_BAD_CERTIFICATE ||
         reason == SSL_R_SSLV3_ALERT_CERTIFICATE_EXPIRED ||
         reason == SSL_R_SSLV3_ALERT_CERTIFICATE_UNKNOWN ||
         reason == SSL_R_SSLV3_ALERT_UNSUPPORTED_CERTIFICATE;
}

int write_to_socket(BIO* bio, const char* bytes, int size_bytes) {
  BIO_clear_retry_flags(bio);
  const ssize_t sent =
      send_without_signal(static_cast<int>(BIO_get_fd(BIO_next(bio), nullptr)), bytes, size_bytes);
  if (sent < 0 && should_try_later()) BIO_set_retry_write(bio);
  return static_cast<int>(sent);
}

int read_from_socket(BIO* bio, char* room, int size_bytes) {
  BIO_clear_retry_flags(bio);
  const int received = BIO_read(BIO_next(bio), room, size_bytes);
  BIO_copy_next_retry(bio);
  return received;
}

long control_socket(BIO* bio, int command, long number, void* pointer) {
  BIO* socket = BIO_next(bio);
  return socket != nullptr ? BIO_ctrl(socket, command, number, pointer) : 0;
}

/// A filter in front of OpenSSL's socket BIO. It takes over the writes, which can raise SIGPIPE.
const BIO_METHOD* filter_without_signals() {
  static const BIO_METHOD* const kMethod = [] {
    BIO_METHOD* method = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_FILTER, "without signals");
    BIO_meth_set_write(method, write_to_socket);
    BIO_meth_set_read(method, read_from_socket);
    BIO_meth_set_ctrl(method, control_socket);
    return method;
  }();
  return kMethod;
}

/// Null if there is no memory for it.
BIO* new_socket_bio(int socket) {
  BIO* filter = BIO_new(filter_without_signals());
  BIO* plain = BIO_new_socket(socket, BIO_NOCLOSE);
  if (filter != nullptr && plain != nullptr) return BIO_push(filter, plain);
  BIO_free(filter);
  BIO_free(plain);
  return nullptr;
}

}  // namespace

void TlsSession::Free::operator()(ssl_st* ssl) const {
  SSL_free(ssl);
}

Result<short> TlsSession::step_handshake() {
  ERR_clear_error();
  if (SSL_connect(ssl_.get()) == 1) return 0;
  return after_failure();
}

Result<size_t> TlsSession::send(std::string_view bytes) {
  ERR_clear_error();
  size_t sent = 0;
  if (SSL_write_ex(ssl_.get(), bytes.data(), bytes.size(), &sent) == 1) return sent;
  return after_failure().map([](short) { return size_t{0}; });
}

Result<size_t> TlsSession::receive(std::span<char> room) {
  ERR_clear_error();
  size_t received = 0;
  if (SSL_read_ex(ssl_.get(), room.data(), room.size(), &received) == 1) return received;
  return after_failure().map([](short) { return size_t{0}; });
}

Result<short> TlsSession::after_failure() {
  const int kind = SSL_get_error(ssl_.get(), 0);
  if (kind == SSL_ERROR_WANT_READ) return POLLIN;
  if (kind == SSL_ERROR_WANT_WRITE) return POLLOUT;

  const int reason = ERR_GET_REASON(ERR_peek_error());
  const std::string text = take_tls_reason();
  if (const long verdict = SSL_get_verify_result(ssl_.get()); verdict != X509_V_OK) {
    return fail(ErrorCode::unauthenticated,
                std::string("the server's certificate is not trusted: ") +
                    X509_verify_cert_error_string(verdict));
  }
  if (kind != SSL_ERROR_SSL || reason == SSL_R_UNEXPECTED_EOF_WHILE_READING) {
    return fail(
        ErrorCode::unavailable,
        SSL_is_init_finished(ssl_.get()) == 0 && SSL_get0_verified_chain(ssl_.get()) == nullptr
            ? "the connection closed during the TLS handshake; does the server use TLS?"
            : "the server closed the connection");
  }
  if (refuses_our_certificate(reason)) {
    return fail(ErrorCode::unauthenticated,
                "the server needs a client certificate that it trusts: " + text);
  }
  return fail(ErrorCode::unavailable,
              "TLS failed: " + text +
                  (reason == SSL_R_WRONG_VERSION_NUMBER ? "; does the server use TLS?" : ""));
}

Result<TlsContext> TlsContext::load(const TlsOptions& options) {
  const auto unusable = [](const std::string& what) {
    return fail(ErrorCode::invalid_argument, "cannot use " + what + ": " + take_tls_reason());
  };
  if (options.cert_file.empty() && !options.key_file.empty()) {
    return fail(ErrorCode::invalid_argument, "a TLS key needs its certificate as well");
  }
  ERR_clear_error();
  TlsContext loaded;
  loaded.server_name_ = options.server_name;
  loaded.context_.reset(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  SSL_CTX* context = loaded.context_.get();
  if (context == nullptr) return unusable("TLS");
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  // A library must not ask for a pass phrase on its host's terminal.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return -1; });

  if (options.ca_file.empty()) {
    if (SSL_CTX_set_default_verify_paths(context) != 1) return unusable("the system's authorities");
  } else if (SSL_CTX_load_verify_locations(context, options.ca_file.c_str(), nullptr) != 1) {
    return unusable("the authority in " + options.ca_file);
  }
  if (!options.cert_file.empty()) {
    const std::string& key_file = options.key_file.empty() ? options.cert_file : options.key_file;
    if (SSL_CTX_use_certificate_chain_file(context, options.cert_file.c_str()) != 1) {
      return unusable("the certificate in " + options.cert_file);
    }
    if (SSL_CTX_use_PrivateKey_file(context, key_file.c_str(), SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1) {
      return unusable("the key in " + key_file);
    }
  }
  return loaded;
}

Result<TlsSession> TlsContext::start(int socket, const std::string& host) const {
  const auto cannot_start = [] {
    return fail(ErrorCode::unavailable, "cannot start TLS: " + take_tls_reason());
  };
  TlsSession session(SSL_new(context_.get()));
  SSL* ssl = session.ssl_.get();
  BIO* bio = ssl != nullptr ? new_socket_bio(socket) : nullptr;
  if (bio == nullptr) return cannot_start();
  SSL_set_bio(ssl, bio, bio);

  const char* name = (server_name_.empty() ? host : server_name_).c_str();
  SSL_set_hostflags(ssl, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
  const bool is_ip = X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), name) == 1;
  if (!is_ip && (SSL_set1_host(ssl, name) != 1 || SSL_set_tlsext_host_name(ssl, name) != 1)) {
    return cannot_start();
  }
  return session;
}

Result<std::optional<TlsContext>> load_tls(const ClientOptions& options) {
  if (!options.tls) return std::nullopt;
  return TlsContext::load(*options.tls).map([](TlsContext&& loaded) {
    return std::optional(std::move(loaded));
  });
}

}  // namespace oneseek::client
