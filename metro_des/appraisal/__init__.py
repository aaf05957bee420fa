"""All the money: tastes, fares, costs, infection, elastic demand and MDP."""
