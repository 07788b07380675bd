cmake_minimum_required(VERSION 3.20)
project(queues LANGUAGES CXX)

find_package(twstudy REQUIRED)
twstudy_add_model(queues queues.hpp)
