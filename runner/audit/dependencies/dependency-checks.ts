// The checks of `--dependency`: one experiment for each fault and each dependency.
import type { Variant } from "../../../results/schema/result.js";
import type { LoadedVariant } from "../../prepare/prepared-scenario.js";
import type { RunOptions } from "../../run-scenario.js";
import { type AuditTarget, isSuccess } from "../audit-target.js";
import { CONNECT_WITHIN_MS, readPage, withServer } from "../audited-server.js";
import {
  type DependencyCheckId,
  fail,
  joinOutcomes,
  type Outcome,
  untested,
} from "../check-list.js";
import { refuseLoad } from "../load-checks.js";
import type { Audit } from "../prepare-audit.js";
import { unlessStarved } from "../verdict-guards.js";
import { ENDED_DURING_CHECK, notThePage, time } from "../words.js";
import { eventOf, type FaultPlan, planFault, requestsOf, streamOf } from "./fault-plans.js";
import { describePlan, judgeFault, TOLERATED_WAIT_MS } from "./judge-fault.js";
import { awaitPageUse, TRIAL_REQUESTS, whyUnconnected } from "./page-use.js";

/** Why no fault of this dependency could show anything. */
async function whyUnused(target: AuditTarget, name: string): Promise<string | undefined> {
  const untilMs = performance.now() + CONNECT_WITHIN_MS;
  const { isUsed, using, failure } = await awaitPageUse(target, name, untilMs);
  if (isUsed) return undefined;
  const unconnected = await whyUnconnected(target, name);
  if (unconnected) return unconnected;
  if (failure) return notThePage(failure).evidence;
  return `${using} of ${TRIAL_REQUESTS} requests for the page reached ${name}. With --path, name a page that needs ${name} each time, and is not cached.`;
}

export class DependencyChecks {
  /** The figures of the experiments. */
  readonly variants: Variant[] = [];
  /** By dependency, so that each check does not wait to find it out again. */
  private readonly unused = new Map<string, Outcome>();
  /** The check that broke a server which proofload cannot start again. */
  private brokenBy: DependencyCheckId | undefined;

  constructor(
    private readonly audit: Audit,
    private readonly options: Pick<RunOptions, "signal" | "outputs">,
  ) {}

  /** The dependencies take turns, and the worst outcome counts. */
  async run(id: DependencyCheckId): Promise<Outcome> {
    const { dependencies, server } = this.audit.scenario.variants[0] as LoadedVariant;
    const outcomes: Outcome[] = [];
    for (const { name } of dependencies) {
      if (this.options.signal?.aborted) break;
      const plan = planFault(id, name, this.audit.patience);
      const outcome = this.unused.get(name) ?? this.skip(plan) ?? (await this.onFreshServer(plan));
      if (outcome.leavesServerBroken && server.kind === "url") this.brokenBy = id;
      outcomes.push(outcome);
    }
    return joinOutcomes(outcomes, "\n");
  }

  private skip({ id, name }: FaultPlan): Outcome | undefined {
    return (
      this.brokenBy &&
      untested(
        `${name} was not tested, because the service had not recovered from ${this.brokenBy}. Restart it, and give --only ${id}.`,
      )
    );
  }

  /** A command is started again each time, so that no fault's damage is held against the next. */
  private async onFreshServer(plan: FaultPlan): Promise<Outcome> {
    const earlier = this.variants.length;
    let outcome = untested(ENDED_DURING_CHECK);
    const crash = await withServer(this.audit, this.options, async (target) => {
      outcome = (await this.refuse(target, plan)) ?? (await this.injectUnlessStarved(target, plan));
    });
    if (!crash) return outcome;
    if (!this.variants[earlier]?.rounds[0]?.faults?.length) throw crash;
    const evidence = `${describePlan(plan)} The server crashed, so an error handler is probably missing. ${crash.message}`;
    return { ...fail(evidence), remedies: ["error-handler"] };
  }

  private async refuse(target: AuditTarget, plan: FaultPlan): Promise<Outcome | undefined> {
    const page = await readPage(target);
    if (!page) return untested(ENDED_DURING_CHECK);
    const refusal = refuseLoad(page, requestsOf(plan))?.evidence;
    const unconnected = isSuccess(page.status)
      ? undefined
      : await whyUnconnected(target, plan.name);
    const tooSlow =
      page.tookMs > 2 * TOLERATED_WAIT_MS
        ? `The page takes ${time(page.tookMs)}. Audit a quicker page.`
        : undefined;
    const obstacle = unconnected ?? refusal ?? tooSlow ?? (await whyUnused(target, plan.name));
    if (obstacle === undefined) return undefined;
    this.unused.set(plan.name, untested(obstacle));
    return this.unused.get(plan.name);
  }

  private async injectUnlessStarved(target: AuditTarget, plan: FaultPlan): Promise<Outcome> {
    const judged = this.inject(target, plan);
    const outcome = await unlessStarved(target, () => judged);
    const { verdict, leavesServerBroken } = await judged;
    return outcome.verdict === verdict
      ? outcome
      : { ...untested(outcome.evidence), leavesServerBroken };
  }

  private async inject(target: AuditTarget, plan: FaultPlan): Promise<Outcome> {
    const { id, name, startMs, durationMs } = plan;
    const result = await target.runWithFault(id, streamOf(plan), eventOf(plan));
    const variant = result.variants[0] as Variant;
    const [round] = variant.rounds;
    const fault = round?.faults?.[0];
    if (round) this.variants.push({ ...variant, name: `${id}-${name}` });
    if (!round || !fault || fault.unjudgedBecause === "cut-short")
      return untested(result.problems[0] ?? ENDED_DURING_CHECK);
    const sinceEndMs = Date.now() - (Date.parse(round.startedAt) + startMs + durationMs);
    const endMs = performance.now() - sinceEndMs;
    const use = await awaitPageUse(target, name, endMs + this.audit.patience);
    const afterMs = 1000 * Math.ceil((performance.now() - endMs) / 1000);
    return judgeFault({ plan, variant, fault, afterwards: { ...use, afterMs } });
  }
}
