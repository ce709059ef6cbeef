/** The cookies of one origin. No schedule lasts long enough for a persistent cookie to expire. */
export function createCookies() {
  const cookies = new Map();
  const serialize = (list) => list.map(({ name, value }) => `${name}=${value}`).join("; ");

  /** Applies one `Set-Cookie` line. */
  function set(line) {
    const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
    const isPersistent = /; *(max-age|expires)=/i.test(line);
    const isHttpOnly = /; *httponly/i.test(line);
    if (/; *(max-age=0|expires=[^;]*1970)/i.test(line)) cookies.delete(name);
    else cookies.set(name, { name, value, isPersistent, isHttpOnly });
  }

  return {
    set,
    header: () => serialize([...cookies.values()]),
    document: {
      get cookie() {
        return serialize([...cookies.values()].filter(({ isHttpOnly }) => !isHttpOnly));
      },
      set cookie(line) {
        set(line);
      },
    },
    endSession() {
      for (const { name, isPersistent } of cookies.values()) {
        if (!isPersistent) cookies.delete(name);
      }
    },
  };
}
