"""Django's settings. An operator sets them by the variables that docs/operating.md lists."""

from datetime import timedelta

import psutil

from optsite.settings import api, backends
from optsite.settings import environment as env
from solvers.core.files import MOST_BYTES, MOST_FILES

# Where the state is

DATA_DIR = env.data_folder()
SECRET_KEY = env.secret_key(DATA_DIR)
DATABASES = {"default": backends.database(DATA_DIR)}
BROKER_URL = backends.broker_url()
QUEUE_NAME = env.text("QUEUE_NAME", "optsite")
STORAGES = {
    "default": backends.file_storage(DATA_DIR),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
FILE_UPLOAD_PERMISSIONS = 0o600

# Limits

TIME_LIMIT_SECONDS = env.number("TIME_LIMIT", 3600)
MEMORY_LIMIT_BYTES = env.megabytes("MEMORY_LIMIT_MB", psutil.virtual_memory().total // 2**21)
STOP_GRACE_SECONDS = env.number("STOP_GRACE", 30)
HEARTBEAT_TIMEOUT_SECONDS = env.number("HEARTBEAT_TIMEOUT", 20, least=2)
CHECK_TIME_LIMIT_SECONDS = env.number("CHECK_TIME_LIMIT", 30)
UPLOAD_LIMIT_BYTES = min(env.megabytes("UPLOAD_LIMIT_MB", 512), MOST_BYTES)
USER_QUEUED_JOBS = int(env.number("USER_QUEUED_JOBS", 2000))
USER_STORAGE_BYTES = env.megabytes("USER_STORAGE_MB", 20 * 1024)
USER_REQUESTS_PER_MINUTE = int(env.number("USER_REQUESTS_PER_MINUTE", 12_000))
RETENTION_DAYS = env.number("RETENTION_DAYS", 0, least=0)
DATA_UPLOAD_MAX_NUMBER_FILES = MOST_FILES
DATA_UPLOAD_MAX_MEMORY_SIZE = 10 * 2**20

# The address, and what browsers may do there

DEBUG = env.flag("DEBUG")
_site = env.url("SITE_URL", ("https", "http"))
if _site and (not _site.hostname or _site.path.strip("/")):
    raise env.refuse("SITE_URL", "must be a host with no path, as in https://optsite.example.org")
SITE_URL = f"{_site.scheme}://{_site.netloc}" if _site else ""
"""For links in e-mail. Where none is stated, `optsite serve` fills in its own address."""
_site_hosts = [_site.netloc.removesuffix(f":{_site.port}")] if _site else []
STATED_HOSTS = [*_site_hosts, *env.words("ALLOWED_HOSTS")]
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *STATED_HOSTS]
TRUSTED_PROXY = env.text("TRUSTED_PROXY")
CSRF_TRUSTED_ORIGINS = [SITE_URL] if SITE_URL else []
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SITE_URL.startswith("https:")
SECURE_HSTS_SECONDS = 180 * 24 * 3600 if SESSION_COOKIE_SECURE else 0
# Cookies ignore the port, so Django's own names would clash with any other site on localhost.
SESSION_COOKIE_NAME = "optsite_session"
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "img-src": ["'self'", "data:", "blob:"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}

# Accounts

AUTH_USER_MODEL = "accounts.User"
SIGN_UP_OPEN = env.flag("SIGN_UP")
LOGIN_URL = "frontend:sign-in"
LOGIN_REDIRECT_URL = LOGOUT_REDIRECT_URL = "frontend:home"
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
AXES_FAILURE_LIMIT = int(env.number("SIGN_IN_ATTEMPTS", 5))
AXES_COOLOFF_TIME = timedelta(minutes=env.number("LOCKOUT_MINUTES", 15))
# The pair, so that a stranger cannot lock a user out, nor one user a whole office.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_DISABLE_ACCESS_LOG = True
AXES_LOCKOUT_TEMPLATE = "frontend/accounts/locked.html"

# Studies

STUDY_FOLDER_ROOT = env.text("STUDY_FOLDER_ROOT")
WEBHOOKS_TO_PRIVATE_ADDRESSES = env.flag("WEBHOOKS_TO_PRIVATE_ADDRESSES")

# E-mail

_mail = backends.mail_server()
globals().update(_mail)
EMAIL_ENABLED = bool(_mail)
EMAIL_BACKEND = f"django.core.mail.backends.{'smtp' if _mail else 'dummy'}.EmailBackend"
DEFAULT_FROM_EMAIL = env.text("EMAIL_FROM", f"optsite@{_site.hostname if _site else 'localhost'}")

# The application

INSTALLED_APPS = [
    "frontend",
    "optsite.accounts",
    "optsite.jobs",
    "optsite.studies",
    "optsite.api",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "optsite.web.middleware.ServiceMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]
ROOT_URLCONF = "optsite.urls"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TIME_ZONE = env.time_zone()
USE_I18N = False
REST_FRAMEWORK = api.REST_FRAMEWORK
SPECTACULAR_SETTINGS = api.SPECTACULAR_SETTINGS
STATIC_URL = "/static/"
# Static files are served from the packages, so that there is no step to collect them.
WHITENOISE_USE_FINDERS = True

# Logs

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "main": {"()": "optsite.logs.formatter", "form": env.choice("LOG_FORMAT", "text", "json")}
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "main"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "optsite": {"level": env.choice("LOG_LEVEL", "info", "debug", "warning", "error").upper()},
        "django": {"handlers": [], "level": "WARNING"},
        # Its warnings repeat each refused address, and some addresses hold a secret.
        "django.request": {"level": "ERROR"},
    },
}
