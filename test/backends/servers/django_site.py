"""One Django site for four set-ups: python django_site.py session|drf|simplejwt|oauth <seconds> <folder>"""
import os
import sys
from datetime import timedelta

import django
from django.conf import settings

MODE, LIFE, FOLDER = sys.argv[1], int(sys.argv[2]), sys.argv[3]
AUTHENTICATION = {
    "simplejwt": "rest_framework_simplejwt.authentication.JWTAuthentication",
    "oauth": "oauth2_provider.contrib.rest_framework.OAuth2Authentication",
}.get(MODE, "rest_framework.authentication.SessionAuthentication")
APPS = {"simplejwt": ["rest_framework_simplejwt.token_blacklist"], "oauth": ["oauth2_provider"]}
FORM = '<!doctype html><form method="post">{% csrf_token %}{{ form }}</form>'

settings.configure(
    SECRET_KEY="for the tests",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    USE_TZ=True,
    STATIC_URL="/static/",
    DEFAULT_AUTO_FIELD="django.db.models.AutoField",
    PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": f"{FOLDER}/db"}},
    INSTALLED_APPS=[
        "django.contrib.auth",
        "django.contrib.contenttypes",
        "django.contrib.sessions",
        "rest_framework",
        *APPS.get(MODE, []),
    ],
    MIDDLEWARE=[
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.middleware.csrf.CsrfViewMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
    ],
    TEMPLATES=[{
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "OPTIONS": {"loaders": [
            ("django.template.loaders.locmem.Loader", {"registration/login.html": FORM}),
            "django.template.loaders.app_directories.Loader",
        ]},
    }],
    LOGOUT_REDIRECT_URL="/accounts/login/",
    SESSION_COOKIE_AGE=LIFE,
    SESSION_SAVE_EVERY_REQUEST=True,
    REST_FRAMEWORK={
        "DEFAULT_AUTHENTICATION_CLASSES": [AUTHENTICATION],
        "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    },
    SIMPLE_JWT={
        "ACCESS_TOKEN_LIFETIME": timedelta(seconds=LIFE),
        "ROTATE_REFRESH_TOKENS": True,
        "BLACKLIST_AFTER_ROTATION": True,
    },
    OAUTH2_PROVIDER={"ACCESS_TOKEN_EXPIRE_SECONDS": LIFE},
)
django.setup()

from socketserver import ThreadingMixIn
from threading import Lock
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.http import HttpResponse, JsonResponse
from django.template import RequestContext, Template
from django.urls import include, path
from rest_framework.decorators import api_view

call_command("migrate", verbosity=0)
alice = User.objects.create_user("alice", password="correct horse")
User.objects.create_user("bob", password="correct horse")


def me(request):
    return JsonResponse({"id": request.user.id, "name": request.user.username})


@login_required
def home(request):
    page = '<h1>{{ user }}</h1><form method="post" action="/accounts/logout/">{% csrf_token %}<button>Log out</button></form>'
    return HttpResponse(Template(page).render(RequestContext(request, {"user": request.user})))


def revoke(request):
    Session.objects.all().delete()
    if MODE == "simplejwt":
        for token in blacklist.OutstandingToken.objects.all():
            blacklist.BlacklistedToken.objects.get_or_create(token=token)
    if MODE == "oauth":
        for token in oauth.RefreshToken.objects.all():
            token.revoke()
    return JsonResponse({})


protected = login_required(me) if MODE == "session" else api_view(["GET", "POST"])(me)
urlpatterns = [
    path("api/me", protected),
    path("home", home),
    path("revoke-all", revoke),
    path("accounts/", include("django.contrib.auth.urls")),
    path("api-auth/", include("rest_framework.urls")),
]
if MODE == "simplejwt":
    from rest_framework_simplejwt import views
    from rest_framework_simplejwt.token_blacklist import models as blacklist

    urlpatterns += [
        path("api/token/", views.TokenObtainPairView.as_view()),
        path("api/token/refresh/", views.TokenRefreshView.as_view()),
        path("api/token/blacklist/", views.TokenBlacklistView.as_view()),
    ]
if MODE == "oauth":
    from oauth2_provider import models as oauth

    oauth.Application.objects.create(
        client_id="app",
        client_secret="app-secret",
        client_type="confidential",
        authorization_grant_type="password",
        user=alice,
    )
    urlpatterns.append(path("o/", include("oauth2_provider.urls")))


class Server(ThreadingMixIn, WSGIServer):
    request_queue_size = 64


class Quiet(WSGIRequestHandler):
    def log_message(self, *args):
        pass


application, one_at_a_time = get_wsgi_application(), Lock()


def serve(*args):
    with one_at_a_time:  # SQLite has one writer.
        return application(*args)


server = make_server("127.0.0.1", int(os.environ["PORT"]), serve, Server, Quiet)
print(f"http://127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
