import { createContext, useContext } from "hono/jsx";
import type { JSX } from "hono/jsx/jsx-runtime";
import type { Caller } from "../access/caller.ts";
import type { OrgView } from "../admin/orgs/orgs.ts";
import type { Db } from "../db/connect.ts";
import type { ParamsOf } from "../http/route.ts";
import type { Problem } from "../problem.ts";
import type { Action } from "../rules/roles.ts";
import type { Services } from "../services.ts";
import type { Notice } from "./notices.ts";
import type { Session } from "./sessions.ts";

export const PAGE_SIZE = 50;

export type Fields = Record<string, string>;

/** What every page is given. */
export interface View<Params = unknown> {
  services: Services;
  db: Db;
  session: Session;
  /** Where others reach Muster. */
  origin: string;
  /** What the page's links and forms are relative to. */
  base: string;
  params: Params;
  query: Fields;
  can(action: Action): boolean;
  /** Set when the page is shown again because one of its forms was refused. */
  refusal?: { to: string; fields: Fields; problem: Problem };
}

export interface OrgScopedView<Params = unknown> extends View<Params> {
  caller: Caller;
  org: OrgView;
}

export type Rendered = JSX.Element | Response;
export type Render<V> = (view: V) => Promise<Rendered> | Rendered;

/** After a form has been carried out: where to go and what to say there, or a page to show at once. */
export type Outcome = [path: string, notice?: Notice] | { show: JSX.Element };

/** A page or a form. Like a route of the API, it cannot be declared without the action that guards it. */
export interface Screen<V> {
  path: string;
  action: Action;
  /** For a form, this is the page that it is on. */
  render: Render<V>;
  submit?(view: V, fields: Fields): Promise<Outcome>;
}

type In<Path> = OrgScopedView<ParamsOf<Path>>;

export const page = <Path extends string>(path: Path, action: Action, render: Render<In<Path>>) =>
  ({ path, action, render }) as Screen<OrgScopedView>;

export const form = <Path extends string>(
  path: Path,
  action: Action,
  render: Render<In<Path>>,
  submit: (view: In<Path>, fields: Fields) => Promise<Outcome>,
) => ({ path, action, render, submit }) as Screen<OrgScopedView>;

export const ViewContext = createContext<View | OrgScopedView | null>(null);

export function useView(): View | OrgScopedView {
  const view = useContext(ViewContext);
  if (!view) throw new Error("This part is used outside a page.");
  return view;
}

/** A form sends what was left blank as empty text. */
export const filled = (fields: Fields) =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value.trim() !== ""));

/** The query, as the API's list schemas take it. */
export const listQuery = ({ query }: View) => ({ ...query, limit: PAGE_SIZE });
