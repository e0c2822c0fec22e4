"""The real settings, on a throwaway data folder, with none of the developer's variables."""

import atexit
import os
import shutil
import tempfile
from unittest import mock

_folder = tempfile.mkdtemp(prefix="optsite-tests-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
_others = {name: value for name, value in os.environ.items() if not name.startswith("OPTSITE_")}

with mock.patch.dict(os.environ, {**_others, "OPTSITE_DATA_DIR": _folder}, clear=True):
    from optsite.settings import *  # noqa: F403
    from optsite.settings import DATABASES

# A file, so that threads have connections of their own, as they do in production.
DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}
DATABASES["default"]["OPTIONS"]["init_command"] = "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"
BROKER_URL = "memory://"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
