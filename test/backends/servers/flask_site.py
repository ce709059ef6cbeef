"""Flask-JWT-Extended: python flask_site.py headers|cookies|implicit <seconds>"""
import logging
import sys
import time
from datetime import timedelta

import flask_jwt_extended as jwt
from flask import Flask, jsonify, request
from werkzeug.serving import make_server

MODE, LIFE = sys.argv[1], int(sys.argv[2])
app = Flask(__name__)
app.config.update(
    JWT_SECRET_KEY="for the tests",
    JWT_TOKEN_LOCATION=["headers" if MODE == "headers" else "cookies"],
    JWT_ACCESS_TOKEN_EXPIRES=timedelta(seconds=LIFE),
)
manager = jwt.JWTManager(app)
blocklist = set()
revocations = 0


@manager.additional_claims_loader
def add_claims(identity):
    return {"revocations": revocations}


@manager.token_in_blocklist_loader
def is_revoked(header, claims):
    return claims["jti"] in blocklist or claims["revocations"] < revocations


def give(**tokens):
    if MODE == "headers":
        return jsonify(**tokens)
    response = jsonify(msg="login successful")
    jwt.set_access_cookies(response, tokens["access_token"])
    if MODE == "cookies" and "refresh_token" in tokens:
        jwt.set_refresh_cookies(response, tokens["refresh_token"])
    return response


@app.post("/login")
def login():
    name = request.json.get("username")
    if request.json.get("password") != "correct horse":
        return jsonify(msg="Bad username or password"), 401
    return give(access_token=jwt.create_access_token(name), refresh_token=jwt.create_refresh_token(name))


@app.post("/refresh")
@jwt.jwt_required(refresh=True)
def refresh():
    return give(access_token=jwt.create_access_token(jwt.get_jwt_identity()))


@app.route("/logout", methods=["DELETE" if MODE == "headers" else "POST"])
def logout():
    if MODE != "implicit":
        jwt.verify_jwt_in_request(refresh=True)
        blocklist.add(jwt.get_jwt()["jti"])
    response = jsonify(msg="logout successful")
    jwt.unset_jwt_cookies(response)
    return response


@app.route("/api/me", methods=["GET", "POST"])
@jwt.jwt_required()
def me():
    response = jsonify(name=jwt.get_jwt_identity())
    if MODE == "implicit" and jwt.get_jwt()["exp"] < time.time() + LIFE - 1:
        jwt.set_access_cookies(response, jwt.create_access_token(jwt.get_jwt_identity()))
    return response


@app.get("/revoke-all")
def revoke():
    global revocations
    revocations += 1
    return jsonify()


logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, app, threaded=True)
print(f"http://127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
