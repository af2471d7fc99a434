export const SIGN_IN_PAGE = "Key or operator token";

export const cookieOf = (answer) => answer.headers.get("set-cookie")?.split(";")[0];

/** The console over plain HTTP. */
export function consoleClient(muster) {
  const postForm = (path, fields, headers = {}) =>
    fetch(`${muster.url}/console${path}`, {
      method: "POST",
      body: new URLSearchParams(fields),
      headers,
      redirect: "manual",
    });

  async function browsing(cookie) {
    const get = (path, url = muster.url) => fetch(`${url}/console${path}`, { headers: { cookie } });
    const text = async (path, url) => (await get(path, url)).text();
    const csrf = /name="csrf" value="(\w+)"/.exec(await text(""))?.[1];
    return {
      get,
      text,
      isSignedIn: async () => !(await text("")).includes(SIGN_IN_PAGE),
      post: (path, fields, headers) => postForm(path, { csrf, ...fields }, { cookie, ...headers }),
    };
  }
  return {
    postForm,
    browsing,
    signIn: async (secret) => browsing(cookieOf(await postForm("/sign-in", { secret }))),
    follow: async ({ url }) => browsing(cookieOf(await fetch(url, { redirect: "manual" }))),
  };
}
