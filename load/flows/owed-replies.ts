// How many replies the messages of a WebSocket or a gRPC stream are owed, by what the scenario says.
import { isDeepStrictEqual } from "node:util";
import { messageCountOf, type RequestPlan } from "../plan.js";

/** A lone message may start a feed. Messages that wait for each reply stop at the first that is lost. */
export function expectsReplies(plan: RequestPlan): boolean {
  const { call, checks, listen } = plan;
  const planned = messageCountOf(plan);
  if (planned < 2 || !("messages" in call) || call.messages.pace === "reply") return false;
  const namesReply = Boolean(checks?.reply.length);
  if (listen?.events === undefined) return namesReply;
  return namesReply ? listen.events >= planned : listen.events === planned;
}

/**
 * One for each message. In a list of different messages some may rightly get none, such as "typing"
 * before "say". Each pass through the list is then owed as many as the replies so far show, and at least one.
 */
export function repliesOwed(plan: RequestPlan, sent: number, replies: number): number {
  if (!expectsReplies(plan) || !("messages" in plan.call)) return 0;
  const { templates } = plan.call.messages;
  const isAlike = templates.every((each) => isDeepStrictEqual(each, templates[0]));
  if (isAlike || plan.listen?.events !== undefined) return sent;
  const passes = sent / templates.length;
  const perPass = Math.max(1, Math.ceil(replies / Math.ceil(passes)));
  return perPass >= templates.length ? sent : perPass * Math.floor(passes);
}
