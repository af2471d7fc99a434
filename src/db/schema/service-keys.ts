import { muster } from "../columns.ts";
import { keyColumns } from "./orgs.ts";

/** The application's own keys, which belong to no organization. */
export const serviceKeys = muster.table("service_keys", keyColumns());
