import { PROOFLOAD_VERSION } from "../../results/version.js";
import type { HttpPlan, Template } from "../plan.js";
import type { HttpRequest } from "../transport.js";
import { ArrivalValues, isFixed } from "./arrival-values.js";

const METHODS_THAT_EXPECT_A_BODY = ["POST", "PUT", "PATCH"];
const AGENT = `proofload/${PROOFLOAD_VERSION}`;

type Header = HttpRequest["headers"][number];
export type RequestTraits = Pick<HttpRequest, "keepsOpen" | "wantsContent">;

/** Makes a step's requests. One without templates is made once, and then only handed out. */
export class RequestTemplate {
  private readonly fixedHeaders: Header[] = [];
  private readonly templatedHeaders: [string, Template][] = [];
  private readonly fixedBody: Buffer | undefined;
  private readonly fixed: HttpRequest | undefined;

  constructor(
    private readonly plan: HttpPlan,
    authority: string,
    private readonly traits: RequestTraits = { keepsOpen: false, wantsContent: false },
  ) {
    const none = new ArrivalValues();
    // A user's own agent is kept, but the load always names itself to whoever reads the logs.
    const ownAgent = plan.headers["user-agent"];
    const agent = ownAgent ? [...ownAgent, ` ${AGENT}`] : [AGENT];
    const headers = { host: [authority], ...plan.headers, "user-agent": agent };
    for (const [name, template] of Object.entries(headers)) {
      if (isFixed(template)) this.fixedHeaders.push([name, none.render(template)]);
      else this.templatedHeaders.push([name, template]);
    }
    const body = plan.body ?? (METHODS_THAT_EXPECT_A_BODY.includes(plan.method) ? [] : undefined);
    this.fixedBody = body && isFixed(body) ? Buffer.from(none.render(body)) : undefined;
    const isAllFixed =
      this.templatedHeaders.length === 0 && isFixed([...plan.path, ...(body ?? [])]);
    this.fixed = isAllFixed ? { ...this.render(none), isReused: true } : undefined;
  }

  render(values: ArrivalValues, traceparent?: string): HttpRequest {
    if (this.fixed && traceparent === undefined) return this.fixed;
    const { method, path, body } = this.plan;
    let headers = this.fixedHeaders;
    if (this.templatedHeaders.length > 0) {
      headers = headers.concat(
        this.templatedHeaders.map(([name, template]) => [name, values.render(template).trim()]),
      );
    }
    // A traceparent of the user's own is left alone: two would make both invalid.
    if (traceparent && !this.plan.headers.traceparent) {
      headers = [...headers, ["traceparent", traceparent]];
    }
    return {
      method,
      path: values.render(path),
      headers,
      body: this.fixedBody ?? (body && values.render(body)),
      keepsOpen: this.traits.keepsOpen,
      wantsContent: this.traits.wantsContent,
      isReused: false,
      encoded: undefined,
    };
  }
}

export function withHeaders<Plan extends HttpPlan>(
  plan: Plan,
  defaults: Record<string, string>,
): Plan {
  const templates = Object.entries(defaults).map(([name, value]) => [name, [value]]);
  return { ...plan, headers: { ...Object.fromEntries(templates), ...plan.headers } };
}
