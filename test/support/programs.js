import { accessSync, constants } from "node:fs";
import { machine } from "node:os";
import { delimiter, resolve } from "node:path";

/** The programs that tests need: the setting that names each, its commands and its Debian package. */
export const PROGRAMS = {
  chromium: {
    setting: "CHROMIUM_PATH",
    commands: ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"],
    debian: "chromium",
  },
  firefox: { setting: "FIREFOX_PATH", commands: ["firefox-esr", "firefox"], debian: "firefox-esr" },
  webkit: {
    setting: "WEBKIT_PATH",
    commands: ["4.1", "4.0"].map(
      (api) => `/usr/lib/${machine()}-linux-gnu/webkit2gtk-${api}/MiniBrowser`,
    ),
    debian: "webkit2gtk-driver",
  },
  xvfb: { setting: "XVFB_PATH", commands: ["Xvfb"], debian: "xvfb" },
  // Debian's Python, which alone sees Debian's packages. `probe` must run for it to count as found.
  python: {
    setting: "PYTHON_PATH",
    commands: ["/usr/bin/python3"],
    probe: ["-c", "import flask_jwt_extended, oauth2_provider, rest_framework_simplejwt"],
    debian:
      "python3-djangorestframework-simplejwt python3-django-oauth-toolkit python3-python-flask-jwt-extended python3-flask",
  },
  openssl: { setting: "OPENSSL_PATH", commands: ["openssl"], debian: "openssl" },
  // It gives a program a terminal.
  script: { setting: "SCRIPT_PATH", commands: ["script"], debian: "bsdutils" },
  redis: { setting: "REDIS_SERVER_PATH", commands: ["redis-server"], debian: "redis-server" },
};

export const CHROMIUM_FLAGS = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  // The first two would start a process for the address bar of every context. This switch replaces
  // Playwright's own, so the rest repeats what that turns off: background requests, above all.
  "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,OptimizationHints,NetworkTimeServiceQuerying,AimEnabled,PreconnectToSearch,MediaRouter,Translate,HttpsUpgrades,LensOverlay,PaintHolding,DestroyProfileOnBrowserClose,AvoidUnnecessaryBeforeUnloadCheckSync,ThirdPartyStoragePartitioning,AvoidCorsURLLoaderRestartOnRedirect",
];

export function onPath(command) {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => resolve(folder, command))
    .find((file) => {
      try {
        accessSync(file, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

export function findProgram(name) {
  const { setting, commands } = PROGRAMS[name];
  return process.env[setting] || commands.map(onPath).find(Boolean);
}
