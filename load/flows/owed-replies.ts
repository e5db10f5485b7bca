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
 * One for each message, if they are alike. In a list of different messages one may rightly get none and
 * another two, or one only the first time. So only whole passes through the list are owed anything:
 * one reply each, or one for each message if `events` says so.
 */
export function repliesOwed(plan: RequestPlan, sent: number): number {
  if (!expectsReplies(plan) || !("messages" in plan.call)) return 0;
  const { templates } = plan.call.messages;
  if (templates.every((each) => isDeepStrictEqual(each, templates[0]))) return sent;
  const perPass = plan.listen?.events === undefined ? 1 : templates.length;
  return perPass * Math.floor(sent / templates.length);
}
