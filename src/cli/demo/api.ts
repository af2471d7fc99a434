export type Api = <T>(method: string, path: string, body?: object) => Promise<T>;

export const apiAt =
  (base: string, token: string): Api =>
  async <T>(method: string, path: string, body?: object) => {
    const headers = { authorization: `Bearer ${token}` };
    const response = await fetch(`${base}${path}`, { method, headers, body: body && JSON.stringify(body) });
    if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}: ${await response.text()}`);
    return (await response.json()) as T;
  };
