import { STATUS_CODES } from "node:http";
import { Hono } from "hono";
import { z } from "zod";
import { admit } from "../access/admit.ts";
import { abilitiesOf, forbidden } from "../access/authorize.ts";
import { operatorIn } from "../access/caller.ts";
import { getOrg } from "../admin/orgs/orgs.ts";
import type { Ctx, Env, HttpServices } from "../http/context.ts";
import { toProblem } from "../http/problems.ts";
import { pathParams, queryOf } from "../http/route.ts";
import { publicOrigin } from "../http/urls.ts";
import { validate } from "../inputs.ts";
import { notFound, Problem, type ProblemStatus } from "../problem.ts";
import type { Action } from "../rules/roles.ts";
import { ASSETS } from "./assets.ts";
import { guard, isOpenedByPerson, readForm, readSignedForm, sessionToken, setSessionToken } from "./guards.ts";
import { LONGEST_WAIT_SECONDS } from "./guesses.ts";
import { operatorScreens } from "./pages/overview.tsx";
import { SignIn } from "./pages/sign-in.tsx";
import { BarePage, firstSection } from "./parts/layout.tsx";
import { ORG_SCREENS } from "./screens.ts";
import { openTicket, readSession, signIn, signOut } from "./sessions.ts";
import { type OrgScopedView, type Rendered, type Screen, type View, ViewContext } from "./view.ts";

const HOME = "/console";
const QUERY = z.record(z.string(), z.string());

const baseOf = (orgId: string) => `${HOME}/orgs/${encodeURIComponent(orgId)}`;

export function consoleApp(services: HttpServices): Hono<Env> {
  const { db } = services;
  const app = new Hono<Env>();
  const sessionOf = (c: Ctx) => readSession(services, sessionToken(c), c.get("requestId"));
  function withToken(c: Ctx, token: string | null) {
    setSessionToken(c, services, token);
    return c.redirect(HOME, 303);
  }

  for (const { name, type, text } of ASSETS) {
    app.get(`/assets/${name}`, (c) =>
      c.body(text, 200, { "content-type": type, "cache-control": "public, max-age=31536000, immutable" }),
    );
  }
  app.use(guard);

  app.get("/", async (c) => {
    const session = await sessionOf(c);
    if (!session) return c.html(<SignIn />);
    const { caller } = session;
    return c.redirect(
      caller ? `${baseOf(caller.orgId)}${firstSection(await abilitiesOf(db, caller))}` : `${HOME}/orgs`,
    );
  });
  app.post("/sign-in", async (c) => {
    const { secret = "" } = await readForm(c);
    try {
      return withToken(c, await signIn(services, secret.trim(), c.env.incoming.socket.remoteAddress ?? ""));
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      if (error.status === 429) c.header("retry-after", String(LONGEST_WAIT_SECONDS));
      return c.html(<SignIn error={error.message} />, error.status);
    }
  });
  app.get("/enter", async (c) => {
    // A refusal, because a browser would show a prefetched success in place of the real thing.
    if (!isOpenedByPerson(c)) throw forbidden("This link works only when it is opened in a tab of its own.");
    return withToken(c, await openTicket(db, c.req.query("ticket") ?? ""));
  });
  app.post("/sign-out", async (c) => {
    const session = await sessionOf(c);
    if (session) await readSignedForm(c, session);
    await signOut(db, sessionToken(c) ?? "");
    return withToken(c, null);
  });

  function mount<V extends View>(
    prefix: string,
    screens: Screen<V>[],
    letIn: (c: Ctx, view: View, action: Action) => Promise<V>,
  ) {
    for (const screen of screens) {
      app.on(screen.submit ? "POST" : "GET", `${prefix}${screen.path}`, async (c) => {
        const session = await sessionOf(c);
        if (!session) return c.redirect(HOME, 303);
        const view = {
          services,
          db,
          session,
          origin: publicOrigin(c, services),
          base: HOME,
          params: pathParams(c),
          query: validate(QUERY, queryOf(c)),
          can: () => true,
        };
        return respond(c, services, screen, await letIn(c, view, screen.action));
      });
    }
  }
  mount("", operatorScreens, async (_, view) => {
    if (view.session.caller) throw forbidden("This page is for the operator.");
    return view;
  });
  mount("/orgs/:orgId", ORG_SCREENS, async (c, view, action): Promise<OrgScopedView> => {
    const orgId = c.req.param("orgId") ?? "";
    const signedIn = view.session.caller ?? operatorIn(orgId, c.get("requestId"));
    if (signedIn.orgId !== orgId) throw notFound("organization", orgId);
    c.set("orgId", orgId);
    const caller = await admit(db, signedIn, action);
    const [org, can] = await Promise.all([getOrg(db, orgId), abilitiesOf(db, caller)]);
    return { ...view, caller, org, base: baseOf(orgId), can };
  });

  app.all("*", () => {
    throw notFound("such", "page");
  });
  app.onError((error, c) => {
    const { status, message } = toProblem(error, c, services);
    const page = (
      <BarePage title={STATUS_CODES[status] ?? "Error"}>
        <p role="alert">{message}</p>
        <a class="button" href={HOME}>
          Back to the console
        </a>
      </BarePage>
    );
    return c.html(page, status);
  });
  return app;
}

/** Draws a page, or carries out a form. A form that is refused is drawn again on its page, with what was typed. */
async function respond<V extends View>(c: Ctx, services: HttpServices, screen: Screen<V>, view: V): Promise<Response> {
  const show = (shown: V, page: Rendered, status: ProblemStatus | 200 = 200) =>
    page instanceof Response
      ? c.newResponse(page.body, page)
      : c.html(<ViewContext.Provider value={shown}>{page}</ViewContext.Provider>, status);
  if (!screen.submit) return show(view, await screen.render(view));

  const fields = await readSignedForm(c, view.session);
  try {
    const outcome = await screen.submit(view, fields);
    if ("show" in outcome) return show(view, outcome.show);
    const [path, notice] = outcome;
    return c.redirect(`${view.base}${path}${notice ? `?done=${notice}` : ""}`, 303);
  } catch (error) {
    const problem = toProblem(error, c, services);
    // A policy may allow a form and forbid its page.
    const isPageHidden = ORG_SCREENS.some(
      (it) => !it.submit && it.render === (screen.render as unknown) && !view.can(it.action),
    );
    if (isPageHidden) throw problem;
    const refused = { ...view, refusal: { to: new URL(c.req.url).pathname.slice(view.base.length), fields, problem } };
    return show(refused, await screen.render(refused), problem.status);
  }
}
