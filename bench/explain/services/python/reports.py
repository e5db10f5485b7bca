from collections import defaultdict
from statistics import median


def minutes_by_agent(tickets):
    minutes = defaultdict(list)
    for ticket in tickets:
        minutes[ticket["agent"]].append(ticket["minutes"])
    return minutes


def describe_agent(agent, minutes):
    return {"agent": agent, "tickets": len(minutes), "median": median(minutes)}


def workload(tickets):
    return [describe_agent(*each) for each in sorted(minutes_by_agent(tickets).items())]
